//go:build linux

package n210

const masterClock = 100e6

// frontEnd works out gain and frequency from what the driver has written to a WBX's
// pins and synthesisers, and to the FPGA's mixers.
type frontEnd struct {
	registers *[256]uint32
	rx, tx    synthesiser
	used      Tuning
}

// synthesiser holds the registers of an ADF4350.
type synthesiser [8]uint32

func field(word uint32, lowest, width int) uint32 { return word >> lowest & (1<<width - 1) }

// shiftIn takes a word from the SPI bus. Its low bits name the register.
func (f *frontEnd) shiftIn(control, word uint32) {
	const selectsReceiver, selectsTransmitter = 1 << 4, 1 << 7
	if control&selectsReceiver != 0 {
		f.rx[word&7] = word
	}
	if control&selectsTransmitter != 0 {
		f.tx[word&7] = word
	}
}

// oscillator returns the frequency at the mixer, which is half the synthesiser's.
func (s *synthesiser) oscillator() float64 {
	doubled, halved, divisor := field(s[2], 25, 1), field(s[2], 24, 1), field(s[2], 14, 10)
	whole, fraction, modulus := field(s[0], 15, 16), field(s[0], 3, 12), field(s[1], 3, 12)
	hertz := masterClock * float64(1+doubled) / float64(divisor*(1+halved)) * (float64(whole) + float64(fraction)/float64(modulus))
	if dividerOutsideLoop := field(s[4], 23, 1) == 1; dividerOutsideLoop {
		hertz /= float64(int(1) << field(s[4], 20, 3))
	}
	return hertz / 2
}

func (f *frontEnd) mixer(register int) float64 {
	return float64(int32(f.registers[register])) / (1 << 32) * masterClock
}

func (f *frontEnd) receiveFrequency() float64  { return f.rx.oscillator() - f.mixer(regRxMixer) }
func (f *frontEnd) transmitFrequency() float64 { return f.tx.oscillator() + f.mixer(regTxMixer) }

// receiveGain is in decibels. Each pin that is high takes a stage of the attenuator out.
func (f *frontEnd) receiveGain() float64 {
	return float64(field(f.registers[regPinsInDuplex], 8, 6)) / 2
}

func (f *frontEnd) transmitGain() float64 {
	pins := f.registers[regPinsInDuplex] >> 16
	return float64(16*field(pins, 14, 1) + 2*field(pins, 3, 3) + field(pins, 1, 1))
}

// Tuning is what a board's hardware is set to, in hertz and decibels.
type Tuning struct{ Frequency, Gain float64 }

// Tunings returns each board's when it last sent or received. The driver resets them as it leaves.
func (p *Pair) Tunings() (all []Tuning) {
	p.locked(func() {
		for _, b := range p.boards {
			all = append(all, b.frontEnd.used)
		}
	})
	return all
}
