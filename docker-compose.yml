# The shipped venue. Its ports are open to this machine only, and its feeds stay in the container.
services:
  pillar-sim:
    build: .
    command: ["serve", "--host", "0.0.0.0", "--allow-no-token"]
    environment:
      - PILLAR_SIM_TOKEN # if it is set, the control API asks for it
    init: true
    ports:
      - "127.0.0.1:9878:9878"
      - "127.0.0.1:8080:8080"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/health', timeout=3)"
      interval: 5s
