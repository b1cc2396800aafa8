# The checks of `make lint`, by the tools of the active environment, so that their versions are the same.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^(hmmasr/.*\.py|pyproject\.toml)$
        pass_filenames: false
      - id: import-layers
        name: import layers
        entry: lint-imports
        language: system
        files: ^(hmmasr/.*\.py|pyproject\.toml)$
        pass_filenames: false
