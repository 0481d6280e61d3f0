# For .gitlab-ci.yml. The simulator is a service container, and the tests attach to it.
# Fill in the image and PILLAR_SIM_SOURCE, and install your own project beside it.
pillar-sim:
  image: python:3.11
  timeout: 15m
  services:
    # Built from pillar-sim's Dockerfile, and pushed to your registry.
    - name: FILL-IN
      alias: exchange
  variables:
    # Whatever pip can install: git+https://HOST/PATH@TAG, or a wheel's URL.
    PILLAR_SIM_SOURCE: FILL-IN
    PILLAR_SIM_URL: http://exchange:8080
    # The service gets these too: nothing happens in its market until a test acts.
    PILLAR_SIM_BACKGROUND: "off"
    PILLAR_SIM_CLOCK__SPEED: "0"
    PILLAR_SIM_CLOCK__START: "2019-11-05T10:30:00"
  script:
    - python -m pip install "pillar-sim @ $PILLAR_SIM_SOURCE" pytest pytest-asyncio
    - python -m pytest --junitxml=reports/pytest.xml
  artifacts:
    when: always
    reports:
      junit: reports/pytest.xml
