# Each target does its own set-up. With a ROS 2 sourced it uses that one; without, it installs rclpy's wheels.

ifdef AMENT_PREFIX_PATH
VENV := .venv-$(or $(ROS_DISTRO),ros)
VENV_OPTIONS := --system-site-packages
else
VENV := .venv
endif
# The extra `ros`, unless rclpy comes from outside the environment.
WHEELS = $$($(VENV)/bin/python -c 'import rclpy' 2>/dev/null && ! test -e $(VENV)/lib/librcl.so || echo ,ros)

# The wheels set this to mark a Python that they have prepared; inherited, it would keep them from preparing ours.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

# Discovery on this machine alone, in a domain apart from any robots.
DOMAIN ?= $(shell echo $$((10 + $$$$ % 10)))
LOOPBACK := env -u ROS_STATIC_PEERS -u ROS_DISCOVERY_SERVER ROS_DOMAIN_ID=$(DOMAIN) \
	$(if $(filter humble,$(ROS_DISTRO)),ROS_LOCALHOST_ONLY=1,ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST)

.PHONY: demo gazebo test test-long lint bench

demo: $(VENV)/.has-demo
	$(LOOPBACK) $(VENV)/bin/python -m distopt_ros.cli run config/four_agents.yaml \
		--csv out/four_agents.csv --plot out/four_agents.png

# The plugins that ROS adds to pytest do not load in its newer versions. There are more workers than cores, since tests
# on ROS mostly wait. They start hundreds of nodes, each of which would compile the package anew if nothing had.
WORKERS ?= 4
test: PART = quick
test-long: PART = long
test test-long: $(VENV)/.has-test
	$(VENV)/bin/python -m compileall -q distopt_ros
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(VENV)/bin/python -m pytest -p xdist -n $(WORKERS) --dist worksteal --part=$(PART) $(ARGS)

lint: $(VENV)/.has-lint
	$(VENV)/bin/python -m ruff check .
	$(VENV)/bin/python -m ruff format --check .
	$(VENV)/bin/python -m mypy

bench: $(VENV)/.has-bench
	$(LOOPBACK) $(VENV)/bin/python -m benchmarks $(ARGS)

ifneq ($(VENV),.venv-gazebo)
$(VENV)/.made:
	python3 -m venv $(VENV_OPTIONS) $(VENV)
	touch $(VENV)/COLCON_IGNORE $@
endif

$(VENV)/.has-%: setup.py $(VENV)/.made
	@echo "Installing into $(VENV) ..."
	$(VENV)/bin/python -m pip install --quiet --editable ".[$*$(WHEELS)]"
	touch $@

# An installed Gazebo is taken as it is. Otherwise conda-forge's goes under the environment, with Mesa, by which lasers
# and cameras work without a display.
GAZEBO := .venv-gazebo
FROM_CONDA := python=3.11 gz-sim=10 gz-transport-python gz-msgs-python gz-math-python mesa-llvmpipe

gazebo:
	@$(MAKE) --no-print-directory VENV=$(GAZEBO) $(GAZEBO)/.has-demo
	$(LOOPBACK) $(GAZEBO)/bin/python -m distopt_ros.cli run config/busy_office.yaml --simulator gazebo --film out/gazebo.gif

$(GAZEBO)/.made:
	@set -e; python=python3; \
	if ! python3 distopt_ros/sim/gazebo/server.py --probe; then \
		conda=$$(command -v micromamba || command -v mamba || command -v conda) || { \
			echo "Gazebo is missing. Install micromamba, mamba or conda, and this gets it from conda-forge." >&2; \
			echo "Or install Gazebo Harmonic or later with its Python bindings: gz.sim, gz.transport, gz.msgs." >&2; \
			exit 2; }; \
		echo "Getting Gazebo from conda-forge; it takes 3.5 GB ..."; \
		rm -rf $(GAZEBO); mkdir $(GAZEBO); touch $(GAZEBO)/COLCON_IGNORE; \
		"$$conda" create --yes --quiet --prefix "$$PWD/$(GAZEBO)/conda" --override-channels -c conda-forge $(FROM_CONDA); \
		python=$(GAZEBO)/conda/bin/python; \
	fi; \
	$$python -m venv --system-site-packages $(GAZEBO)
	touch $(GAZEBO)/COLCON_IGNORE $@
