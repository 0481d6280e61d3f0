FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/pillar-sim && /opt/pillar-sim/bin/pip install --no-cache-dir /source

FROM python:3.11-slim
COPY --from=build /opt/pillar-sim /opt/pillar-sim
ENV PATH=/opt/pillar-sim/bin:$PATH
RUN useradd --create-home --uid 10001 pillar
USER 10001
WORKDIR /home/pillar
EXPOSE 9878 8080
ENTRYPOINT ["pillar-sim"]
# Docker decides who reaches the ports. Set PILLAR_SIM_TOKEN if you publish 8080 beyond this machine.
CMD ["serve", "--host", "0.0.0.0", "--allow-no-token"]
