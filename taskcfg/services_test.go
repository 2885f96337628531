package taskcfg_test

import "testing"

// No service is linked into this test, as in a program that imports only taskcfg.
func TestTheSectionsOfServicesNeedNoOptions(t *testing.T) {
	const project = "variables: [{name: level, type: INT}]\n" +
		"modbusServers: [{listen: 127.0.0.1, points: [{tag: level, address: \"input:0\"}]}]\n"
	load(t, project+"mqtt: {broker: mqtt://broker.example, tags: [level]}\n")
	_, problems := try(false, project+"mqtt: {broker: mqtt://broker.example, buffer: -1}\n")
	says(t, problems, "takt.yaml:4: …buffer")
}
