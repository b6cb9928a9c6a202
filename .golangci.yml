version: "2"
run:
  build-tags: [install]
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - unconvert
    - revive
  settings:
    # The direction of imports, which docs/architecture.md draws. Tests may import anything.
    depguard:
      rules:
        maths:
          list-mode: lax
          files: ["**/internal/dsp/**", "**/internal/phy/**", "**/internal/analysis/**", "!$test"]
          allow:
            - github.com/smflow/smflow/internal/dsp
            - github.com/smflow/smflow/internal/phy
            - github.com/smflow/smflow/internal/analysis
          deny:
            - {pkg: github.com/smflow/smflow/, desc: maths imports only maths}
        dsp:
          files: ["**/internal/dsp/**", "!$test"]
          deny:
            - {pkg: github.com/smflow/smflow/internal/phy, desc: dsp lies below phy}
        dsp-and-phy:
          files: ["**/internal/dsp/**", "**/internal/phy/**", "!$test"]
          deny:
            - {pkg: github.com/smflow/smflow/internal/analysis, desc: analysis lies above dsp and phy}
        below-the-executor:
          files: ["**/internal/io/**", "**/internal/config/param/**", "**/internal/config/catalog/**", "**/internal/config/spell/**", "**/hw/**", "!$test"]
          deny:
            - {pkg: github.com/smflow/smflow/graph, desc: the executor imports these packages or lies beside them}
        executor:
          files: ["**/graph/**", "!$test"]
          deny:
            - {pkg: github.com/smflow/smflow/internal/dsp, desc: graph knows nothing of radio}
            - {pkg: github.com/smflow/smflow/internal/phy, desc: graph knows nothing of radio}
            - {pkg: github.com/smflow/smflow/hw, desc: graph knows nothing of radio}
        below-the-blocks:
          files: ["**/graph/**", "**/hw/**", "**/internal/io/**", "**/internal/config/**", "!$test"]
          deny:
            - {pkg: github.com/smflow/smflow/blocks, desc: "of internal, only study, ui and dev import blocks"}
        below-the-commands:
          files: ["**/graph/**", "**/hw/**", "**/blocks/**", "**/internal/io/**", "**/internal/config/**", "!$test"]
          deny:
            - {pkg: github.com/smflow/smflow/internal/study, desc: studies are built on graphs and blocks}
            - {pkg: github.com/smflow/smflow/internal/ui, desc: displays are built on graphs and blocks}
        product:
          files: ["$all", "!**/internal/dev/**", "!**/cmd/**", "!**/examples/**", "!$test"]
          deny:
            - {pkg: github.com/smflow/smflow/cli, desc: the command line is the top}
            - {pkg: github.com/smflow/smflow/internal/dev, desc: development tools are no part of the product}
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    revive:
      rules:
        - name: exported
        - name: package-comments
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
