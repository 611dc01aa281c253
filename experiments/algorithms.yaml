include: [equal_evaluations, equal_time]
