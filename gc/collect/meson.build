gc_sources += files('allocate.c', 'collect.c', 'pace.c', 'plan.c', 'world.c')
