version: 1
target: takt/imx6ul
tasks:
  - {name: Main, interval: 50ms}
devices:
  - name: Pins
    device: takt/gpio
    points:
      - {name: pump, address: GPIO3_IO20, direction: output}
      - {name: lamp, address: GPIO3_IO21, direction: output}
      - {name: meter, address: GPIO3_IO22, type: UDINT}
