package view

import (
	"fmt"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/internal/dev/testenv"
)

const (
	statusText  = `$("#status").textContent`
	firstRecord = `$("#probe pre").textContent.split("\n")[0]`
)

// label is what a panel's canvas shows, or why it is empty.
func label(panel string) string { return fmt.Sprintf(`$("#%s canvas").ariaLabel`, panel) }

// coloured tells whether a panel has data within its axes, where all else is grey.
func coloured(panel string) string {
	return fmt.Sprintf(`((c) => c.getContext("2d").getImageData(0, 20, c.width, c.height).data
		.some((red, i, all) => i %% 4 === 0 && Math.abs(red - all[i + 2]) > 100 && all[i + 3] > 100))($("#%s canvas"))`, panel)
}

func TestScriptsPassTheTypeChecker(t *testing.T) {
	if testing.Short() {
		t.Skip("runs an outside program")
	}
	complaints, err := exec.Command(testenv.Program(t, "tsc", "node-typescript"), "--project", ".").CombinedOutput()
	assert.NoError(t, err, "%s", complaints)
}

func TestPage(t *testing.T) {
	browser := startChromium(t)
	for _, test := range []struct {
		name string
		run  func(*testing.T, *chromium)
	}{
		{"draws every panel of a link", drawsEveryPanel},
		{"probes what is clicked", probesWhatIsClicked},
		{"shows a coded QAM link", showsCodedQAM},
		{"shows a codebook", showsACodebook},
		{"shows radio faults", showsRadioFaults},
		{"says why a panel is empty", saysWhyAPanelIsEmpty},
		{"keeps text as text", keepsTextAsText},
		{"follows a run", followsARun},
		{"learns of the end while frozen", learnsOfTheEndWhileFrozen},
		{"shows the next run's early failure", showsAnEarlyFailure},
		{"keeps every wire apart", keepsEveryWireApart},
		{"changes settings", changesSettings},
		{"has sliders for a radio's gains", slidesRadioGains},
		{"cannot hold the graph up", cannotHoldTheGraphUp},
		{"is closed to other origins", isClosedToOtherOrigins},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, browser) })
	}
}

func drawsEveryPanel(t *testing.T, browser *chromium) {
	v := serve(t, shipped(t, "loopback"), "frames=20", "nt=4", "nr=8", "snr_db=10").run()
	p := browser.open(t, v.URL())
	p.await(statusText, "finished")
	for panel, want := range map[string]string{
		"spectrum":   "dB of full scale against frequency (MHz)",
		"waterfall":  "snapshots against frequency (MHz)",
		"amplitudes": "|r| at receive antenna 1 against |r| at receive antenna 0",
		"gains":      "|h| against receive antenna",
		"snr":        "dB against time (s)",
		"errors":     "errors per symbol against time (s)",
		"probe":      "|x| against time (µs)",
	} {
		assert.Equal(t, want, p.eval(label(panel)))
		assert.Equal(t, "true", p.eval(coloured(panel)), panel)
	}
	p.eval(`Object.assign($("#pair select"), {value: "7"}).dispatchEvent(new Event("change"))`)
	assert.Contains(t, p.eval(label("amplitudes")), "against |r| at receive antenna 7")

	counted := v.flow.Graph.Block("ber").(*rx.Counter).Result.Get()
	shown, err := strconv.ParseFloat(p.eval(`$$("dt").find((e) => e.textContent === "Bit error rate").nextSibling.textContent`), 64)
	require.NoError(t, err)
	assert.InEpsilon(t, float64(counted.BitErrors)/float64(counted.Bits), shown, 0.005)
	shown, err = strconv.ParseFloat(p.eval(`$(".predicted").textContent.split(" ")[1]`), 64)
	require.NoError(t, err)
	assert.InEpsilon(t, counted.Predicted.SER, shown, 0.05)
	assert.Equal(t, strconv.Itoa(len(v.flow.Blocks)-1), p.eval(`$$(".block .rate").filter((e) => /^[1-9].*\/s$/.test(e.textContent)).length`), "all but the decoder")
	assert.Equal(t, "true", p.eval(`performance.getEntriesByType("resource").every((r) => r.name.startsWith(location.origin))`))
	assert.Empty(t, p.complaints)
}

func probesWhatIsClicked(t *testing.T, browser *chromium) {
	p := browser.open(t, serve(t, shipped(t, "envelope"), "frames=3").run().URL())
	p.await(statusText, "finished")
	for probe, caption := range map[string]string{
		"bits.out": "1 × stream.Bit", "tx.mapper.out": "1 × stream.Symbol", "envelope.out": "2 × float32",
		"estimator.out": "13 × stream.Observation", "matched.out": "2 × complex64",
	} {
		p.click(`[data-probe="` + probe + `"] .dot`)
		p.await(`$("#probe small").textContent + $(".probed").dataset.probe`, caption+probe)
		assert.Equal(t, "true", p.eval(coloured("probe")), probe)
	}
	p.click(`[data-probe="sync.out"] .dot`)
	p.await(`$(".probed").dataset.probe`, "sync.out")
	p.eval(`Object.assign($("#domain"), {value: "I/Q"}).dispatchEvent(new Event("change"))`)
	assert.Equal(t, "Q against I", p.eval(label("probe")))
	assert.Empty(t, p.complaints)
}

func showsCodedQAM(t *testing.T, browser *chromium) {
	v := serve(t, shipped(t, "coded"), "symbols=20000", "modulation=qam", "m=16", "detector=c-ml", "snr_db=6", "passes=1").run()
	p := browser.open(t, v.URL())
	p.await(statusText, "finished")
	assert.Equal(t, "Q against I", p.eval(label("amplitudes")))
	assert.Equal(t, "errors per word against time (s)", p.eval(label("errors")))
	counted := v.flow.Graph.Block("ber").(*rx.Counter).Result.Get()
	assert.Equal(t, fmt.Sprintf("%d of %d", counted.WordErrors, counted.Words),
		p.eval(`$$("dt").find((e) => e.textContent === "Word error rate").parentNode.lastChild.textContent`))
	assert.Equal(t, "true", p.eval(`$("#findings").hidden`))
	assert.Empty(t, p.complaints)
}

func showsACodebook(t *testing.T, browser *chromium) {
	v := serve(t, shipped(t, "symbols"), "symbols=500", "codebook=multiplex", "m=2", "fading=fixed", "matrix=[[1,0],[0,1]]").run()
	// Each antenna sends 1 or 2, and the words have a mean energy of 1.
	rays := v.poll(v.outline.Detector).Probes[v.outline.Detector].Amplitudes.Rays
	assert.InDeltaSlice(t, []float64{1 / math.Sqrt(5), 1 / math.Sqrt(5), 2 / math.Sqrt(5), 2 / math.Sqrt(5)}, slices.Sorted(slices.Values(rays[0])), 1e-3)
	p := browser.open(t, v.URL())
	p.await(label("amplitudes"), "|r| at receive antenna 1 against |r| at receive antenna 0")
	assert.Empty(t, p.complaints)
}

func showsRadioFaults(t *testing.T, browser *chromium) {
	v := serve(t, shipped(t, "usrp_link"), "frames=20", "tx_args=sim,underflow=100000", "rx_args=sim,drop=200000").run()
	p := browser.open(t, v.URL())
	p.await(statusText, "finished")
	cell := func(column int, heading string) string {
		return p.eval(fmt.Sprintf(`$$("tr").find((e) => e.cells[0].textContent === %q).cells[%d].textContent`, heading, column))
	}
	assert.Equal(t, []string{"tx_radio", "1", "0"}, []string{cell(1, ""), cell(1, "underflows"), cell(1, "packet losses")})
	assert.Equal(t, []string{"rx_radio", "0", "1"}, []string{cell(2, ""), cell(2, "overflows"), cell(2, "packet losses")})
	assert.Equal(t, "2", p.eval(`$("#tiles .bad").textContent`))
	assert.Contains(t, p.eval(`$("#notes").textContent`), "rx_radio: packet loss")
	assert.Equal(t, "false", p.eval(`$$(".block").find((e) => e.textContent.startsWith("tx_radio")).querySelector(".rate").textContent.startsWith("0 ")`), "the radio's sink sends no items, yet has a throughput")
	assert.Empty(t, p.complaints)
}

func saysWhyAPanelIsEmpty(t *testing.T, browser *chromium) {
	p := browser.open(t, serve(t, shipped(t, "loopback"), "frames=2", "snr_db=-40").run().URL())
	p.await(statusText, "finished")
	assert.Equal(t, "No frame has been found yet.", p.eval(label("amplitudes")))
	assert.Equal(t, "No symbols have been counted yet.", p.eval(label("errors")))
	assert.Equal(t, "false", p.eval(coloured("errors")))
	assert.Equal(t, "0 /s", p.eval(`$$(".block").find((e) => e.textContent.startsWith("rx.sync")).querySelector(".rate").textContent`))
	assert.Empty(t, p.complaints)
}

func keepsTextAsText(t *testing.T, browser *chromium) {
	const text = `</pre><b id="leak">"bold" &amp; é</b><script>document.title='ran'</script>`
	// A block's name cannot hold markup, but can be one that JavaScript knows.
	file := parsed(t, "dir/"+text+".toml", fmt.Sprintf(`
description = %q
connect = ["__proto__ -> constructor"]
vars.text = %[1]q
blocks.__proto__ = {type = "teller", text = "$text", fail = true}
blocks.constructor = {type = "listener"}`, text))
	v := serve(t, file)
	require.Error(t, v.start(t.Context())())
	p := browser.open(t, v.URL())
	p.await(statusText, "failed")
	for _, place := range []string{"title", "#name", "#description", "#vars", "#notes", "#results", "#findings", "#failure", "#probe pre"} {
		assert.Contains(t, p.eval(`$("`+place+`").textContent`), text, place)
	}
	assert.Equal(t, "__proto__,constructor", p.eval(`$$(".block .name").map((e) => e.textContent)`))
	assert.Equal(t, "0", p.eval(`$$("#leak, body script").length`))
	assert.Empty(t, p.complaints)
}

func followsARun(t *testing.T, browser *chromium) {
	v, step, end := stepped(t)
	p := browser.open(t, v.URL())
	p.await(statusText, "running")
	p.await(firstRecord, "{Step:0 Text:hello}")
	p.await(`$("#probe").className`, "stale")
	step(1)
	p.await(firstRecord, "{Step:1 Text:hello}")

	p.click("#freeze")
	step(1)
	p.eval(`new Promise((resolve) => setTimeout(resolve, 800))`)
	assert.Equal(t, "{Step:1 Text:hello}", p.eval(firstRecord))
	p.click("#freeze")
	end()
	p.await(statusText, "finished")
	assert.Empty(t, p.complaints)

	v.close()
	next := serveOn(t, v.address.(*net.TCPAddr).Port, false, parsed(t, "next", tellerFlow))
	p.await(`$("#name").textContent + " " + `+statusText, "next running")
	next.close()
	p.await(statusText, "disconnected")
}

func learnsOfTheEndWhileFrozen(t *testing.T, browser *chromium) {
	v, _, end := stepped(t)
	p := browser.open(t, v.URL())
	p.await(statusText, "running")
	p.click("#freeze")
	eventually(t, "the page waits for the end", func() bool { return v.waiting.Load() == 1 })
	end()
	v.impatient = false
	v.close()
	p.await(statusText, "finished")
}

func showsAnEarlyFailure(t *testing.T, browser *chromium) {
	v := serve(t, parsed(t, "first", tellerFlow)).run()
	p := browser.open(t, v.URL())
	p.await(statusText, "finished")
	v.close()
	next := serveOn(t, v.address.(*net.TCPAddr).Port, false, parsed(t, "next", tellerFlow), "teller.fail=true")
	require.Error(t, next.start(t.Context())())
	eventually(t, "the page finds the new run", func() bool { return next.lastSeen.Load() != 0 })
	next.impatient = false
	next.close()
	p.await(statusText+` + " " + $("#failure").textContent`, "failed block teller: hello")
}

// tangles lists the wires that run through a box or along another wire, and the dots that touch.
const tangles = `(() => {
	const along = (path) => Array.from({length: path.getTotalLength() / 4}, (_, i) => path.getPointAtLength(4 * i));
	const near = (a, b, reach) => Math.abs(a.x - b.x) < reach && Math.abs(a.y - b.y) < reach;
	const origin = $("#graph").getBoundingClientRect();
	const boxes = $$(".box").map((e) => e.getBoundingClientRect());
	const inBox = ({x, y}) => boxes.some((b) => x + origin.x > b.left + 2 && x + origin.x < b.right - 2 && y + origin.y > b.top && y + origin.y < b.bottom);
	const wires = $$(".wire").map((e) => ({name: e.ariaLabel, points: along(e.querySelector(".line")), dot: e.querySelector(".dot").getBBox()}));
	const shared = (a, b) => near(a.dot, b.dot, 10) || a.points.filter((p) => b.points.some((q) => near(p, q, 2.1))).length > 5;
	return wires.filter((a) => a.points.some((p) => inBox(p) || p.x < 0 || p.x > origin.width) || wires.some((b) => a !== b && shared(a, b))).map((w) => w.name);
})()`

func keepsEveryWireApart(t *testing.T, browser *chromium) {
	for _, name := range []string{"loopback", "interferer", "usrp_link"} {
		v := serve(t, shipped(t, name))
		p := browser.open(t, v.URL())
		p.await(`$$(".wire").length`, strconv.Itoa(len(v.flow.Graph.Connections())))
		for _, width := range []int{1366, 600} {
			p.do("Emulation.setDeviceMetricsOverride", params{"width": width, "height": 768, "deviceScaleFactor": 1, "mobile": false})
			p.await(`(dispatchEvent(new Event("resize")), innerWidth)`, strconv.Itoa(width))
			assert.Empty(t, p.eval(tangles), "%s at %d pixels", name, width)
			assert.Equal(t, "true", p.eval(`document.documentElement.scrollWidth <= innerWidth`))
		}
		p.close()
	}
}

func changesSettings(t *testing.T, browser *chromium) {
	v := turnable(t, true)
	p := browser.open(t, v.URL())
	p.await(firstRecord, "{Step:0 Text:1}")
	p.eval(`Object.assign($("[type=range][name=level]"), {value: 2}).dispatchEvent(new Event("input"))`)
	p.await(firstRecord, "{Step:0 Text:2}")
	p.eval(`Object.assign($("[type=text][name=level]"), {value: 11}).dispatchEvent(new Event("change"))`)
	p.await(`$("#refusal").textContent.includes("11 is out of range") + " " + $("[type=text][name=level]").value`, "true 2")
	_, err := Set(t.Context(), v.URL(), "level", "7")
	require.NoError(t, err)
	p.await(`$("[type=range][name=level]").value`, "7")
}

func slidesRadioGains(t *testing.T, browser *chromium) {
	v := serveOn(t, 0, true, shipped(t, "usrp_link"), "frames=2", "tx_args=sim", "rx_args=sim").run()
	p := browser.open(t, v.URL())
	p.await(`$$("[type=range][name$=_gain]:not([hidden])").map((e) => [e.name, e.min, e.value, e.max].join(" "))`, "rx_gain 0 15 31,tx_gain 0 0 31")
	assert.Equal(t, "false", p.eval(`$("[type=checkbox][name=agc]").checked`))
}

func cannotHoldTheGraphUp(t *testing.T, browser *chromium) {
	v, step, end := stepped(t)
	p := browser.open(t, v.URL())
	p.await(statusText, "running")
	p.do("Page.setWebLifecycleState", params{"state": "frozen"})
	step(1000)
	p.close()
	step(1000)
	end()
	v.close()
}

func isClosedToOtherOrigins(t *testing.T, browser *chromium) {
	v := serve(t, parsed(t, "private", tellerFlow)).run()
	// Another port of the same address is the nearest that another origin can be.
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<title>other</title>") }))
	defer other.Close()
	p := browser.open(t, other.URL)
	p.await("document.title", "other")
	for _, mode := range []string{"cors", "no-cors"} {
		assert.Equal(t, "refused", p.eval(fmt.Sprintf(`fetch("%sstate", {mode: %q}).then(() => "answered", () => "refused")`, v.URL(), mode)))
	}
	p.eval(fmt.Sprintf(`setTimeout(() => location.assign("%sstate"))`, v.URL()))
	p.await(`document.body.textContent.includes("does not answer other sites")`, "true")
	select {
	case <-v.endSent:
		assert.Fail(t, "a request for the state got past the guard")
	default:
	}
}
