version: 1
tasks: [{name: Main, interval: 10ms, programs: [Logic]}]
devices:
  - name: Network
    device: takt/modbus-tcp
    children:
      - name: Well
        device: takt/modbus-station
        params: {Address: "192.0.2.10:502"}
        points:
          - {name: level, tag: level, address: "input:0", type: REAL}
          - {name: pump, tag: pump, address: "coil:0", type: BOOL, direction: output}
