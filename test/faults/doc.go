// Package faults is a seeded simulation on the virtual clock. It runs the real
// planner, PLC, general driver and Modbus client against stations in memory, deals
// operations and faults so that they overlap, and judges what the stations hold.
//
// A seed becomes a scenario (scenario_test.go) over a family of projects
// (project_test.go). The operator (operator_test.go) plays it to a gateway
// (gateway_test.go), which reaches the stations (stations_test.go) over connections
// in memory (wire_test.go). The model (model_test.go) follows docs/states.md, and
// the checks (checks_test.go) compare it with the stations' registers.
package faults
