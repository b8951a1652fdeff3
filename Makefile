PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: setup demo test lint bench

setup: $(VENV)/.ready

$(VENV)/.ready: setup.py requirements/dev.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --upgrade pip
	$(BIN)/pip install --quiet -r requirements/dev.txt -e '.[gateware]'
	touch $@

demo: setup
	$(BIN)/python -m fimd_ros.ros.demo out/demo.png

test: setup
	$(BIN)/python -m pytest $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: setup
	$(BIN)/python -m benchmarks.detection $(ARGS)
