"""The charts and their episodes one observation at a time, straight from their definitions."""

import math

import numpy as np


def count_above(values, t, window, level):
    return sum(value > level for value in values[t - window + 1 : t + 1])


class Sum:
    """One side of a CUSUM. After a signal it returns to zero once it is half a threshold below its peak."""

    def __init__(self, reference, threshold):
        self.reference, self.threshold, self.since_zero = reference, threshold, [0.0]

    def add(self, z):
        self.since_zero.append(max(0.0, self.since_zero[-1] + z - self.reference))
        total, peak = self.since_zero[-1], max(self.since_zero)
        if total == 0 or (peak > self.threshold and peak - total >= self.threshold / 2):
            self.since_zero = [0.0]
        return self.since_zero[-1]


def cusum(z, reference, threshold):
    one = Sum(reference, threshold)
    return [one.add(value) for value in z]


def bet(z, stake, threshold):
    """ln W. A bet never loses more than 99%."""
    found, since_zero = [], [0.0]
    for value in z:
        since_zero.append(max(0.0, since_zero[-1] + math.log(max(1 - stake * value, 0.01))))
        peak = max(since_zero)
        if since_zero[-1] == 0 or (peak > threshold and peak - since_zero[-1] >= threshold):
            since_zero = [0.0]
        found.append(since_zero[-1])
    return found


class Episodes:
    """``limits[chart][side]``, and a question for each chart."""

    def __init__(self, limits, questions, shortest=0):
        self.limits, self.questions, self.shortest = limits, questions, shortest
        self.peaks, self.opened, self.events = {}, {}, []

    def see(self, t, statistics):
        for chart, side in np.ndindex(len(self.limits), 2):
            value, key = statistics[chart][side], (self.questions[chart], side)
            if value > self.limits[chart][side] and key not in self.opened:
                self.opened[key] = t
                self.events.append((t, "opens", side, chart, value))
            if (chart, side) in self.peaks and value <= 0 and t >= self.opened[key] + self.shortest:
                self.events.append((t, "rests", side, chart, self.peaks.pop((chart, side))))
            elif (chart, side) in self.peaks or value > self.limits[chart][side]:
                self.peaks[chart, side] = max(self.peaks.get((chart, side), 0), value)
        for question, side in list(self.opened):
            if not any((self.questions[chart], at) == (question, side) for chart, at in self.peaks):
                del self.opened[question, side]
                self.events.append((t, "closes", side, question, 0))

    def shift_alarms(self):
        return [t for (question, _), t in self.opened.items() if question == "shift"]

    def refit_is_due(self, t, year_ends, longest):
        """Before observation ``t``."""
        waited = [t - alarm - 1 for alarm in self.shift_alarms()]
        return t >= year_ends and (not waited or max(waited) >= longest)
