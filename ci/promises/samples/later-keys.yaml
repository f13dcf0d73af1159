# The keys that have been added since every-key.yaml was released.
name: later keys
needs: [Shell]
nullGuard: true
steps:
  - {exec: later-keys.yaml, args: [a b], status: any, expect: x, without: y, timeout: 10s}
  - send: "reset\r"
  - {expect: reset, echo: true}
  - {expectReset: requested, timeout: 10s}
network:
  faults:
    - {when: {direction: to-guest}, nth: 2, times: always, action: delay, duration: 10ms}
    - {action: change, change: {23: 0xff}}
  dhcp: {nth: 2, action: drop}
  http: {times: always, action: answer, status: 503}
devices:
  - type: usb-mass-storage
    faults: [{when: {command: READ(10), lun: 0}, action: stall-data}]
