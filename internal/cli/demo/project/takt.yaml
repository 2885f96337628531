# The plant of "takt demo": a tank that is filled, left to settle, and drained.
version: 1

tasks:
  - {name: Control, interval: 10ms, priority: 5, programs: [Batch]}
  - {name: Lamps, interval: 100ms, priority: 12}

variables:
  - {name: fillTo, type: REAL, initial: 80}
  - {name: drainTo, type: REAL, initial: 20}

devices:
  - name: Tank
    device: Demo tank
    params: {InitialLevel: 35}
    busCycleTask: Control
    channels:
      level: {tag: level}
      overfull: {tag: overfull}
      pump: {tag: pump, stopValue: false}
      valve: {tag: valve, stopValue: false}
  - name: Panel
    device: Demo panel
    busCycleTask: Lamps
    channels:
      filling: {from: pump}
      # A lamp that is lit when nobody is in control.
      alarm: {tag: alarm, from: overfull, stopValue: true}
