PROGRAM Logic
VAR
    delay : TON;
    mode : (idle, pumping);
    pulse, online : BOOL;
    divisor, share : INT := 1;
    note : STRING;
    alarmAt : TOD;
END_VAR
share := 100 / divisor;
online := DEVICE_OK(Well);
delay(IN := level > 50 AND IS_GOOD(level), PT := T#1s);
pulse := delay.Q AND NOT pump;
pump := delay.Q;
mode := SEL(pump, idle, pumping);
END_PROGRAM
