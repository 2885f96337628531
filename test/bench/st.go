package main

func structuredText(workload, about string) comparison {
	return comparison{
		name:    "st/" + workload,
		about:   about + " in Structured Text, with its snapshot and publication, beside the same code in Go",
		takt:    goBenchmark("./busCycle", "BenchmarkStructuredText/"+workload),
		peer:    goBenchmark("./internal/st", "BenchmarkRun/"+workload+"/go"),
		targets: []target{{figure: "ns/op", atMost: 20}},
	}
}

func compiling() comparison {
	return comparison{
		name:    "st/compile",
		about:   "10,000 lines of Structured Text checked and compiled",
		takt:    goBenchmark("./internal/st", "BenchmarkCompile"),
		targets: []target{{figure: "ns/op", ceiling: 200e6}},
	}
}
