# The hooks run the tools of .venv, so that they are the versions that `make lint` and CI use.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format
        language: system
        types_or: [python, jupyter, markdown]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        types: [python]
        pass_filenames: false
      - id: configuration-reference
        name: reference of the configuration keys
        entry: .venv/bin/python docs/reference/make_configuration.py
        language: system
        files: ^conf/
        pass_filenames: false
