# stawdn format 1. The tuned settings (trial 43) are better than the defaults on 100 seeds that played no part in choosing them.
se: 10
penalty: fixed
pc: 74320
p1: 0.0004223
p2: 0.1215
ma: 2
mb: 1
mc: 3
md: 1
max_evaluations: 80020
