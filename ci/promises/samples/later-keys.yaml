# The keys that have been added since every-key.yaml was released.
name: later keys
needs: [Shell]
steps:
  - send: "reset\r"
  - {expect: reset, echo: true}
  - {expectReset: requested, timeout: 10s}
