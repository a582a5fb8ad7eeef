version: "2"
run:
  allow-parallel-runners: true
linters:
  default: standard
  enable: [bodyclose, errorlint, misspell, nilerr, revive, rowserrcheck, unconvert, usetesting]
  settings:
    misspell:
      mode: restricted
  exclusions:
    generated: strict
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
