_target_: climber.Climber
batch: 32
pipes: 2
