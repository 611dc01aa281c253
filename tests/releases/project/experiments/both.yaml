include: [rising, stream]
