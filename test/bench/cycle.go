package main

// cycles has two kinds of driver. One reports only what changed, as those with
// a worker do. The other sets every input, and so has the plain loop's work in it.
func cycles() []comparison {
	cycle := func(channels, driver string, atMost float64) comparison {
		return comparison{
			name:    "cycle/" + channels + "/" + driver,
			about:   "a cycle with 1 % of its channels changing, beside a loop that copies and compares each value",
			takt:    goBenchmark("./busCycle", "BenchmarkCycle/"+channels+"/"+driver),
			peer:    goBenchmark("./busCycle", "BenchmarkPlainLoop/"+channels),
			targets: []target{{figure: "ns/op", atMost: atMost}},
		}
	}
	processData := func(channels string) comparison {
		return comparison{
			name:    "cycle/" + channels + "/process-data",
			about:   "a cycle in which every channel changes and goes through a Go program, beside the same copy over plain arrays",
			takt:    goBenchmark("./busCycle", "BenchmarkProcessData/"+channels),
			peer:    goBenchmark("./busCycle", "BenchmarkPlainCopy/"+channels),
			targets: []target{{figure: "ns/op", atMost: 8}},
		}
	}
	return []comparison{
		processData("10000"),
		processData("100000"),
		{
			name:    "cycle/hold-up",
			about:   "the longest wait for the process image while an observer collects 100,000 changes, beside none watching",
			takt:    goBenchmark("./busCycle", "BenchmarkHoldUp/watched"),
			peer:    goBenchmark("./busCycle", "BenchmarkHoldUp/alone"),
			targets: []target{{figure: "ns/hold-up", atMost: 1, orNoise: true}},
		},
		cycle("10000", "changes", 0.5),
		cycle("100000", "changes", 0.5),
		cycle("10000", "everything", 2),
		cycle("100000", "everything", 2),
	}
}
