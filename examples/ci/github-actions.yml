# For .github/workflows/. Fill in PILLAR_SIM_SOURCE, and install your own project beside it.
name: Test against pillar-sim
on: [push, pull_request]

jobs:
  pillar-sim:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    env:
      # Whatever pip can install: git+https://HOST/PATH@TAG, or a wheel's URL.
      PILLAR_SIM_SOURCE: FILL-IN
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install "pillar-sim @ $PILLAR_SIM_SOURCE" pytest pytest-asyncio pytest-xdist
      # Each worker starts a simulator of its own.
      - run: python -m pytest -n auto --junitxml=reports/pytest.xml
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: reports
          path: reports/
