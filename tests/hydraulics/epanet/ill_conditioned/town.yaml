{
 "inp": "town.inp",
 "costs": "prices.csv",
 "decisions": [
  {
   "pipes": [
    "P17"
   ],
   "actions": [
    "new"
   ]
  },
  {
   "pipes": [
    "P14"
   ],
   "actions": [
    "new"
   ]
  },
  {
   "pipes": [
    "P1"
   ],
   "actions": [
    "new"
   ]
  }
 ],
 "min_pressure": 47.05187626493699,
 "demand_nodes_only": true,
 "time": "peak",
 "fire": {
  "flow": 20.300090623090604,
  "min_pressure": -1.015167357688575,
  "demand_multiplier": 0.4581750032002736
 },
 "outages": {
  "pipes": "all",
  "time": "0:00:00",
  "min_supply": 0.7652942530495942
 }
}