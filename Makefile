# Every target sets up what it needs under .envs/ first. See docs/install.md.

# scripts/with-ros where ROS 2 can be had. Elsewhere the check says why not, on standard error.
RUN = $(shell scripts/with-ros --available && echo scripts/with-ros || echo scripts/without-ros)
DEMO = config/five_followers.yaml --steps 300 --out runs/demo
JOBS = $(shell getconf _NPROCESSORS_ONLN)
# More workers than cores, as the tests on ROS mostly wait. See test/support/schedule.py.
WORKERS = $(shell echo $$(( $(JOBS) < 4 ? $(JOBS) + 2 : 6 )))
PYTEST = python -m pytest --dist loadgroup --no-loadscope-reorder

# The matrices are small, and the tests and the nodes already use every core.
export OPENBLAS_NUM_THREADS ?= 1
# The tests start over a hundred processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo gazebo test test-quick test-sweeps test-gazebo lint docs test-network acceptance bench \
	paper soundness clean

demo:
	@if scripts/with-ros --available; then \
		exec scripts/with-ros ddc run $(DEMO) --speed max; \
	else \
		echo "Running the demo in the simulator, with no ROS 2." >&2; \
		exec scripts/without-ros ddc simulate $(DEMO); \
	fi

gazebo:
	scripts/with-gazebo ddc run config/turtlebots.yaml --gazebo --steps 400 --out runs/gazebo \
		$(if $(DISPLAY)$(WAYLAND_DISPLAY),--window)

test: lint docs
	$(RUN) $(PYTEST) --numprocesses $(WORKERS) -m "not acceptance"

test-quick:
	scripts/without-ros $(PYTEST) --numprocesses auto --maxprocesses 4 \
		-m "not (acceptance or slow or ros)"

test-sweeps:
	$(RUN) $(PYTEST) --numprocesses $(WORKERS) -m acceptance

lint: .envs/types/installed
	$(RUN) sh -c 'ruff check && ruff format --check && PYTHONPATH=.envs/types mypy'

docs:
	$(RUN) mkdocs build --strict

.envs/types/installed: requirements/types.txt
	rm -rf $(@D)
	$(RUN) python -m pip install --quiet --requirement $< --target $(@D) \
		--no-deps --no-compile --only-binary :all: --python-version 3.11
	touch $@

test-gazebo:
	scripts/with-gazebo python -m pytest test/gazebo -m "not acceptance"

test-network:
	scripts/with-ros python -m pytest test/network

bench:
	$(RUN) python -m benchmarks.speed

# The tests and the studies that are too long for `make test`.
acceptance: test-sweeps
	scripts/with-ros --available && scripts/with-gazebo --available
	$(RUN) python -m benchmarks.realistic --jobs $(JOBS)
	$(RUN) python -m benchmarks.soundness --jobs $(JOBS)
	$(RUN) python -m benchmarks.realistic --history auto --first-seed 3000000 --jobs $(JOBS)
	$(RUN) python -m benchmarks.soundness --history 6 --jobs $(JOBS)
	$(RUN) python -m benchmarks.differing --jobs $(JOBS)
	$(RUN) python -m benchmarks.remembering --jobs $(JOBS)
	$(RUN) python -m benchmarks.changes --jobs $(JOBS)
	$(RUN) python -m benchmarks.lags --jobs $(JOBS)
	$(RUN) python -m benchmarks.drones --jobs $(JOBS)
	$(RUN) python -m benchmarks.stopping
	scripts/with-gazebo python -m pytest test/gazebo -m acceptance
	scripts/with-gazebo python -m benchmarks.gazebo_door
	scripts/with-gazebo python -m benchmarks.gazebo_drones
	$(RUN) python -m benchmarks.rooms --jobs $(JOBS)
	scripts/with-gazebo python -m benchmarks.gazebo

paper soundness:
	$(RUN) python -m benchmarks.$@

# Recorded runs stay: runs/ may hold the only copy of a robot's data.
clean:
	rm -rf .envs build dist install log site *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find benchmarks ddc_consensus launch scripts test -name __pycache__ -prune -exec rm -rf {} +
