version: "2"
run:
  timeout: 15m
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - misspell
    - nolintlint
    - revive
    - unconvert
    - usetesting
  settings:
    # The layers of docs/architecture.md. A test in internal/project follows
    # the same imports through the internal packages.
    depguard:
      rules:
        primitives:
          files:
            - "${config-path}/fixed/*.go"
            - "${config-path}/identity/*.go"
            - "${config-path}/envelope/*.go"
            - "${config-path}/vdf/*.go"
            - "${config-path}/vrf/*.go"
            - "${config-path}/erasure/*.go"
            - "!$test"
          deny:
            - {pkg: github.com/valence-go/valence$, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/sim, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/gossip, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/storage, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/ledger, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/reputation, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/governance, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/validators, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/federation, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/consensus, desc: a lower layer}
        rules:
          files:
            - "${config-path}/reputation/*.go"
            - "${config-path}/governance/*.go"
            - "${config-path}/validators/*.go"
            - "${config-path}/federation/*.go"
            - "${config-path}/consensus/*.go"
            - "!$test"
          deny:
            - {pkg: github.com/valence-go/valence$, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/sim, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/gossip, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/storage, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/ledger, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/consensus/mcptools, desc: a lower layer}
            - {pkg: os, desc: rules are pure}
            - {pkg: net, desc: rules are pure}
            - {pkg: crypto/rand, desc: rules are pure}
            - {pkg: log, desc: rules are pure}
        services:
          files:
            - "${config-path}/gossip/*.go"
            - "${config-path}/storage/*.go"
            - "${config-path}/ledger/*.go"
            - "!$test"
          deny:
            - {pkg: github.com/valence-go/valence$, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/sim, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/gossip/, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/storage/, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/consensus/mcptools, desc: a lower layer}
        adapters:
          files:
            - "${config-path}/gossip/*/*.go"
            - "${config-path}/storage/*/*.go"
            - "${config-path}/consensus/mcptools/*.go"
            - "!$test"
          deny:
            - {pkg: github.com/valence-go/valence$, desc: a lower layer}
            - {pkg: github.com/valence-go/valence/sim, desc: a lower layer}
        libp2p:
          files: ["!${config-path}/gossip/p2p/*.go", "!$test"]
          deny:
            - {pkg: github.com/libp2p/go-libp2p/, desc: only gossip/p2p imports libp2p}
            - {pkg: github.com/libp2p/go-libp2p-pubsub, desc: only gossip/p2p imports GossipSub}
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: error-strings
        - name: indent-error-flow
        - name: receiver-naming
        - name: var-naming
  exclusions:
    presets:
      - std-error-handling
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable:
    - gofmt
