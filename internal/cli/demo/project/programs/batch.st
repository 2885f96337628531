TYPE BatchStep : (filling, settling, draining); END_TYPE

VAR_GLOBAL
    step : BatchStep;
    batches : UDINT;
END_VAR

// Fills the tank, lets it settle and drains it, batch after batch.
PROGRAM Batch
VAR
    settled : TON;
END_VAR

// Without a level nothing may move.
IF NOT IS_GOOD(level) THEN
    pump := FALSE;
    valve := FALSE;
    RETURN;
END_IF

settled(IN := step = settling, PT := T#2s);

CASE step OF
filling:
    IF level >= fillTo OR overfull THEN
        step := settling;
    END_IF
settling:
    IF settled.Q THEN
        step := draining;
    END_IF
draining:
    IF level <= drainTo THEN
        step := filling;
        batches := batches + 1;
    END_IF
END_CASE

pump := step = filling AND NOT overfull;
valve := step = draining;
END_PROGRAM
