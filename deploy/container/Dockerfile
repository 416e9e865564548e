# Untried: no container engine has built this file.
# From the project's root: docker build --file deploy/container/Dockerfile --tag shedctl .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/shedctl \
    && /opt/shedctl/bin/pip install --no-cache-dir --constraint /source/requirements.lock /source

FROM python:3.11-slim
COPY --from=build /opt/shedctl /opt/shedctl
ENV PATH=/opt/shedctl/bin:$PATH MPLCONFIGDIR=/tmp/matplotlib
RUN useradd --system --uid 10001 shedctl \
    && install --directory --owner shedctl /data \
    && shedctl init /etc/shedctl \
    && sed --in-place 's/^name = .*/name = "simulated-plc"\nsimulated = true/' /etc/shedctl/station.toml
USER 10001
VOLUME /data
ENTRYPOINT ["shedctl"]
CMD ["serve", "--sim", "--data", "/data"]
