package usrp

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/io/usrp/family"
)

// Verdict grades a Finding.
type Verdict string

// A Warning may cost samples, and a Failure will.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warning"
	Failure Verdict = "failed"
)

// Finding is the outcome of one check.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
}

// Host is the computer that the radios are plugged into.
type Host struct {
	Root    string // of the file system
	Subnets []Subnet
}

// Subnet is one address range of a network interface.
type Subnet struct {
	Interface string
	Prefix    netip.Prefix
}

// ThisHost describes the computer that the program runs on. It sends nothing.
func ThisHost() Host {
	host := Host{Root: "/"}
	interfaces, _ := net.Interfaces() // without them, every radio is reported as on no subnet
	for _, each := range interfaces {
		addresses, _ := each.Addrs()
		for _, address := range addresses {
			if prefix, err := netip.ParsePrefix(address.String()); err == nil {
				host.Subnets = append(host.Subnets, Subnet{each.Name, prefix})
			}
		}
	}
	return host
}

func (h Host) number(path ...string) (int64, bool) {
	text, err := os.ReadFile(filepath.Join(h.Root, filepath.Join(path...)))
	n, parseErr := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64)
	return n, err == nil && parseErr == nil && n > 0
}

// What UHD asks of the socket buffers, in bytes: for an N2xx, and for each Mb/s of
// an RFNoC radio's link, of which they must hold 20 ms.
const (
	receiveBuffer, sendBuffer = 50_000_000, 1 << 20
	bufferPerMegabit          = 2500
)

// SocketBuffers compares Linux's limits with what UHD asks for a radio at the given
// addresses, or for an N2xx if the model is unknown. On other systems it finds nothing.
func (h Host) SocketBuffers(model Model, addresses []string) []Finding {
	var forLink int64
	if family.RFNoC(string(model)) {
		forLink = bufferPerMegabit * h.fastestLink(addresses)
	}
	var findings []Finding
	for _, limit := range []struct {
		name string
		need int64
	}{{"rmem_max", max(receiveBuffer, forLink)}, {"wmem_max", max(sendBuffer, forLink)}} {
		have, known := h.number("proc/sys/net/core", limit.name)
		if !known {
			continue
		}
		finding := Finding{"socket buffer", OK, fmt.Sprintf("net.core.%s is %d", limit.name, have)}
		if have < limit.need {
			finding.Verdict = Warning
			finding.Detail += fmt.Sprintf("; for Ethernet radios run: sudo sysctl -w net.core.%s=%d", limit.name, limit.need)
		}
		if model == "" && have < tenGigabit*bufferPerMegabit && limit.need < tenGigabit*bufferPerMegabit {
			finding.Detail += fmt.Sprintf("; an X3xx, N3xx or X4xx on 10 GbE needs %d", tenGigabit*bufferPerMegabit)
		}
		findings = append(findings, finding)
	}
	return findings
}

// fastestLink returns the Mb/s of the fastest interface that reaches one of the
// addresses, or those of 10 GbE if that is unknown.
func (h Host) fastestLink(addresses []string) (fastest int64) {
	for _, address := range addresses {
		if speed, known := h.number("sys/class/net", h.interfaceFor(address), "speed"); known {
			fastest = max(fastest, speed)
		}
	}
	return cmp.Or(fastest, tenGigabit)
}

// Cabling warns of a mistake that the host cannot see. Two boards in one subnet share
// their Ethernet through the MIMO cable, so a second cable to the switch makes a loop.
func (h Host) Cabling(model Model, s hw.Settings) (findings []Finding) {
	addresses := Addresses(s.Args)
	for board := 1; family.N2xx(string(model)) && board < min(len(addresses), len(s.ClockSource)); board++ {
		master, slave := addresses[board-1], addresses[board]
		if link := h.interfaceFor(slave); s.ClockSource[board] == "mimo" && link != "" && link == h.interfaceFor(master) {
			findings = append(findings, Finding{"cabling", Warning, fmt.Sprintf("%s and %s share a MIMO cable and the interface %s, "+
				"so only one of them may have an Ethernet cable; for two cables, give each board an interface and a subnet of its own", master, slave, link)})
		}
	}
	return findings
}

// Addresses returns the address of each board that device arguments name by one.
func Addresses(args string) []string {
	var addresses []string
	for key, value := range pairs(args) {
		if key == "addr" {
			addresses = append(addresses, value)
		}
	}
	return addresses
}

const (
	// framing is the bytes on the cable for each byte of samples: a full
	// Ethernet frame with its preamble and gap, over 363 samples of four bytes.
	framing = 1538.0 / 1452
	// tight is the share of a link beyond which other traffic costs packets.
	tight               = 0.8
	gigabit, tenGigabit = 1000, 10_000 // Mb/s
)

var sampleBytes = map[string]float64{"sc16": 4, "sc12": 3, "sc8": 2}

// Traffic returns the megabits a second that one channel puts on a cable.
func Traffic(rate float64, wireFormat string) float64 {
	return rate * 8 * sampleBytes[wireFormat] * framing / 1e6
}

// EthernetBudget compares the traffic of the channels, spread evenly over the
// boards at the given addresses, with the speed of the interfaces that reach
// them. With no address it assumes one gigabit link.
func (h Host) EthernetBudget(model Model, addresses []string, channels int, rate float64, wireFormat string) []Finding {
	total := float64(channels) * Traffic(rate, wireFormat)
	if len(addresses) == 0 {
		return []Finding{model.budget("a gigabit link", total, gigabit)}
	}
	var findings []Finding
	var links []string
	load := map[string]float64{}
	for _, address := range addresses {
		link := h.interfaceFor(address)
		if link == "" {
			link = "a gigabit link"
			findings = append(findings, Finding{"network", Warning, fmt.Sprintf(
				"no interface is on the subnet of %q; give one a static address there, such as 192.168.10.1/24", address)})
		}
		if load[link] == 0 {
			links = append(links, link)
		}
		load[link] += total / float64(len(addresses))
	}
	for _, link := range links {
		speed, known := h.number("sys/class/net", link, "speed")
		if !known {
			speed = gigabit
		}
		findings = append(findings, model.budget(link, load[link], speed))
	}
	return findings
}

func (h Host) interfaceFor(address string) string {
	ip, _ := netip.ParseAddr(address) // no prefix contains the zero address
	for _, subnet := range h.Subnets {
		if subnet.Prefix.Contains(ip) {
			return subnet.Interface
		}
	}
	return ""
}

func (m Model) budget(link string, traffic float64, speed int64) Finding {
	share := traffic / float64(speed)
	finding := Finding{"Ethernet", OK, fmt.Sprintf("%.0f of %d Mb/s on %s, each way that is used (%.0f %%)", traffic, speed, link, 100*share)}
	cure := m.lessTraffic()
	switch {
	case share > 1:
		finding.Verdict, finding.Detail = Failure, finding.Detail+"; "+cure
	case share > tight:
		finding.Verdict, finding.Detail = Warning, finding.Detail+"; if packets are lost, "+cure
	}
	return finding
}
