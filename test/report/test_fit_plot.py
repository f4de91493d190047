"""What the plot of a fit draws."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from ddc_consensus.learning import Options, fit_model
from ddc_consensus.logs import read_log
from ddc_consensus.report.figures.fit import MOST_STEPS, draw_fit
from support.logs import as_text, cart


def test_the_plot_lays_the_prediction_on_the_data_and_says_what_it_leaves_out(tmp_path):
    rows = cart(MOST_STEPS + 100, noise=0)
    rows[50, 2] = np.nan
    (tmp_path / "log.csv").write_text(as_text(rows))
    log = read_log(tmp_path / "log.csv", ["pos", "vel"], ["force"], "time")
    model = fit_model(log.states, log.inputs, Options(noise="none"))
    figure = draw_fit(log, model.record, model, "Certified.")
    panels = {axes.get_title("left") or axes.get_title(): axes for axes in figure.axes}
    data, predicted = (line.get_ydata() for line in panels["pos"].lines)
    assert_array_equal(data, rows[:MOST_STEPS, 1])
    assert np.flatnonzero(np.isnan(predicted)).tolist() == [0, 51]
    assert_allclose(predicted[52:], data[52:], atol=1e-8)
    assert "the first 2,000 of 2,100 steps" in figure.texts[0].get_text()
