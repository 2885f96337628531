package taskcfg_test

import (
	"fmt"
	"os"
	"testing"

	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv/regmap"
	"github.com/taktplc/takt/taskcfg"
)

func TestRelaysExampleWithTheVendorsDescription(t *testing.T) {
	vendors, err := os.ReadFile(testenv.Corpus(t, "sequent", "SM_8RELAY.devdesc.xml"))
	if err != nil {
		t.Fatal(err)
	}
	p, problems := taskcfg.Load(testenv.Path(t, "examples", "relays"),
		taskcfg.Options{Libraries: regmap.Libraries(), Overlay: map[string][]byte{"devices/SM_8RELAY.devdesc.xml": vendors}})
	says(t, problems)
	if p == nil {
		t.FailNow()
	}
	d := p.Devices[1]
	equal(t, "the board", fmt.Sprintln(d.Driver.Name, d.Libraries[0].Name, d.Instances, d.Params.ID(1).Value.Int() == 0x27, d.NeedsBusCycle),
		"takt.RegisterMap Raspberry I2C 8RELAYS [Relays] true true\n")
	pump, vent := tag(t, p, "pump"), tag(t, p, "vent")
	equal(t, "its tags", fmt.Sprintln(pump.Name, pump.Stop.Bool(), vent.Name, vent.Stop.Bool()), "Relays.relay3 false Relays.relay8 true\n")
}
