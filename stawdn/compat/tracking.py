"""Released names of tracking, in terms of today's."""

from stawdn.tracking.record import Record

draw = Record.keep_best_designs
