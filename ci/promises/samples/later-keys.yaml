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
  iscsi: {files: {a.txt: a}, maxBurstLength: 8192, readOnly: true}
  faults:
    - {when: {direction: to-guest}, nth: 2, times: always, action: delay, duration: 10ms}
    - {action: change, change: {23: 0xff}}
  dhcp: {nth: 2, action: drop}
  ipv4: true
  ipv6:
    prefixes: ['2001:db8::/64', {prefix: '2001:db8:1::/48', onLink: false, autonomous: false, validLifetime: 60, preferredLifetime: 30}]
    managed: false
    otherConfig: true
    routerLifetime: 600
    hopLimit: 32
    mtu: 1400
    taken: ['2001:db8::7']
  dhcp6: {when: {type: solicit}, action: answer, type: advertise, address: '2001:db8::8', status: success, bootFile: a, options: {7: [255]}}
  https: {certificate: chained, minVersion: TLSv1.2, maxVersion: TLSv1.3, ciphers: AES128-SHA, trusted: false}
  tls: {when: {serverName: boot.test}, cutAfter: 100, cut: reset}
  http: {times: always, action: answer, status: 503}
devices:
  - type: usb-mass-storage
    faults: [{when: {command: READ(10), lun: 0}, action: stall-data}]
