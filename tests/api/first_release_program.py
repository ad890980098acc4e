"""The examples of the first release's manual. Never change them: they must keep running."""

import numpy as np
from arch.data import sp500

from fin_monitor import BinaryChart, Settings, arl, backtest, design, limit_stopping_times

closes = sp500.load()["Adj Close"]
result = backtest(closes, Settings(direction="down"), since="2015-01-01")
print(f"{len(result.alarms)} alarms, {result.expected_false_alarms:.1f} expected by chance")
for alarm in result.alarms:
    print(alarm.date, alarm.direction, alarm.change_date, f"{alarm.shift:+.0%} a year")


values = np.random.default_rng(0).standard_normal(600)
values[300:] += 0.5
chart = BinaryChart(window=150, k=1.8)
result = chart.scan(values[150:], pre_run=values[:150])
print(result.first_alarm, result.run_length)

stream = chart.stream(pre_run=values[:150])
assert [stream.update(value).signal for value in values[150:]] == list(result.signal)

chart = design(435, window=150)
assert chart.k == 1.8
delay = arl(chart.window, chart.k, shift=0.25, noise="laplace")
print(f"ARL0 {chart.arl0:.0f}; delay {delay.arl:.1f} ± {delay.se:.1f}")

stops = limit_stopping_times(0.2, k=2, drift=3, change=0.5, runs=2000)
print("stopped by the horizon:", (stops <= 1).mean())
