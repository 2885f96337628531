package main

func cycles() (all []comparison) {
	for _, channels := range []string{"10000", "100000"} {
		cycle := func(name, about, takt, peer string, atMost float64) {
			all = append(all, comparison{
				name: "cycle/" + channels + "/" + name, about: about,
				takt:    goBenchmark("./busCycle", takt),
				peer:    goBenchmark("./busCycle", peer+"/"+channels),
				targets: []target{{figure: "ns/op", atMost: atMost}},
			})
		}
		const beside = ", beside a loop that copies and compares each value"
		cycle("all", "all channels change, and go as process data through a Go program, beside the same copy over plain arrays",
			"BenchmarkProcessData/"+channels+"/all", "BenchmarkPlainCopy", 8)
		cycle("hundredth", "the same with 1 % changing"+beside,
			"BenchmarkProcessData/"+channels+"/hundredth", "BenchmarkPlainLoop", 0.5)
		cycle("changes", "a polled driver reports the 1 % that change, and rules copy them"+beside,
			"BenchmarkCycle/"+channels+"/changes", "BenchmarkPlainLoop", 0.5)
		cycle("everything", "the same with a driver that sets every input"+beside,
			"BenchmarkCycle/"+channels+"/everything", "BenchmarkPlainLoop", 2)
	}
	return append(all, comparison{
		name:    "cycle/hold-up",
		about:   "the longest wait for the process image while an observer collects 100,000 changes, beside none watching",
		takt:    goBenchmark("./busCycle", "BenchmarkHoldUp/watched"),
		peer:    goBenchmark("./busCycle", "BenchmarkHoldUp/alone"),
		targets: []target{{figure: "ns/hold-up", atMost: 1, orNoise: true}},
	})
}
