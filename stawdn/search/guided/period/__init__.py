"""The guided STA's view of a whole period: how tanks, heads and energy answer a change of pipes.

A programme with variables for every flow can afford a few instants, but a tank's level is the sum
of hundreds. So here the flows are eliminated, and each limit is one row over the sizes alone.

    `steps.py`        Gives each step the linearised network (`instants.py`) of one of a few typical
                      steps (`typical.py`), and reads its heads to spare (`gauges.py`).
    `levels.py`       Carries the tanks' levels through the period.
    `pumping.py`      Prices a change in the pumps' work.
    `response.py`     Puts those together, as what each option does to each quantity.
    `programme.py`    States the programme, adding only the rows that it turns out to need.
    `relaxation.py`   Repeats that, and keeps the best relaxed design that a true solve has seen.
    `rounding.py`     Makes that whole.

A change of pipes is a *stretch*: by branch, the share by which its head loss grows at a given flow.
A *gradient* is, by branch, what a quantity gains for each unit of stretch. Flows shift to soften
any change, so a gradient overstates what a narrower pipe costs, and errs on the safe side.
"""
