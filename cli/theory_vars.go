package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/config/alphabet"
	"github.com/smflow/smflow/internal/config/spell"
	"github.com/smflow/smflow/internal/phy/fec"
	"github.com/smflow/smflow/internal/study/sweep"
)

// theoryVars have the names and meanings of the shipped flowgraphs' variables.
type theoryVars struct {
	Nt         int         `param:"nt" default:"2" min:"1" max:"64" json:"nt"`
	Nr         int         `param:"nr" default:"2" min:"1" max:"1024" json:"nr"`
	M          int         `param:"m" default:"4" min:"1" max:"256" pow2:"true" json:"m"`
	SNRdB      float64     `param:"snr_db" default:"20" min:"-10" max:"80" json:"snr_db"`
	FirstLevel float64     `param:"first_level" default:"1" min:"0" max:"1e6" json:"first_level"`
	Levels     []float64   `param:"levels" json:"levels"`
	Terms      int         `param:"terms" json:"terms"`
	Modulation string      `param:"modulation" default:"pam" choices:"pam,qam,psk" json:"modulation"`
	Active     int         `param:"active" default:"1" min:"1" max:"64" json:"active"`
	Points     complexList `param:"points" json:"points"`
	Codebook   string      `param:"codebook" json:"codebook,omitempty"`
	EbN0dB     float64     `param:"ebn0_db" min:"-100" max:"100" json:"ebn0_db"`
	Code       string      `param:"code" json:"-"`
	CodeRate   float64     `param:"code_rate" default:"0.5" min:"0.01" max:"0.99" json:"code_rate,omitempty"`
	Draws      int         `param:"draws" min:"2000" max:"10000000" json:"draws,omitempty"`

	sent theory.Link // the alphabet and the antennas
}

type complexList []complex128

func (l complexList) MarshalJSON() ([]byte, error) {
	words := make([]string, len(l))
	for i, x := range l {
		words[i] = strconv.Quote(strings.NewReplacer("(", "", "i)", "j").Replace(strconv.FormatComplex(x, 'g', -1, 128)))
	}
	return []byte("[" + strings.Join(words, ",") + "]"), nil
}

const noCode = "none"

// asksForLimits reports whether only the limits of coding depend on a setting.
func asksForLimits(s sweep.Setting) bool {
	return s.Name == "code_rate" || s.Name == "draws" || s.Name == "code" && strings.Trim(s.Value, `"'`) != noCode
}

func (v theoryVars) link() theory.Link {
	link := v.sent.At(v.SNRdB)
	link.Code.Rate = v.CodeRate
	return link
}

// readTheoryVars fills in the variables that follow from others.
func readTheoryVars(settings []sweep.Setting, limits bool) (theoryVars, error) {
	v, err := readVars[theoryVars](settings)
	if err != nil {
		return v, err
	}
	set := func(name string) bool { return setsVar(settings, name) }
	if err := errors.Join(v.chooseAlphabet(set), v.chooseCode(set, limits)); err != nil {
		return v, usageError{err}
	}
	link := v.link()
	if err := link.Check(); err != nil {
		return v, usageError{err}
	}
	symbols := link.Alphabet()
	bits := math.Log2(float64(symbols.Size())) / float64(symbols.Uses())
	if limits {
		bits, v.Draws = bits*v.CodeRate, cmp.Or(v.Draws, link.Draws())
	}
	if set("ebn0_db") {
		v.SNRdB = v.EbN0dB + 10*math.Log10(bits)
	} else {
		v.EbN0dB = v.SNRdB - 10*math.Log10(bits)
	}
	switch {
	case set("ebn0_db") && set("snr_db"):
		err = errors.New("ebn0_db replaces snr_db; set only one of them")
	case limits && symbols.Check() != nil:
		err = fmt.Errorf("the alphabet %w", symbols.Check())
	case v.Terms != 0 && (limits || !link.Unipolar()):
		err = errors.New("terms applies only to the paper's error rates, for up to 64 levels from one antenna; leave it out")
	case v.Terms != 0:
		err = theory.CheckTerms(v.Terms)
	}
	if err = errors.Join(err, v.link().Check()); err != nil {
		return v, usageError{err}
	}
	return v, nil
}

// chooseAlphabet also makes the variables show the alphabet that results.
func (v *theoryVars) chooseAlphabet(set func(name string) bool) error {
	spec := alphabet.Spec{NT: v.Nt, M: v.M, Active: v.Active, Modulation: v.Modulation,
		FirstLevel: v.FirstLevel, Levels: v.Levels, Points: v.Points, Codebook: v.Codebook}
	// A list beside a variable that it overrules is a contradiction. The rest may
	// just be meant for another point of the grid.
	listed := len(v.Levels)+len(v.Points) > 0
	for _, idle := range spec.Overruled() {
		contradicts := idle.Variable == "levels" && len(v.Levels) > 0 || idle.Variable == "first_level" || idle.Variable == "m" && v.M != spec.Size()
		if listed && contradicts && set(idle.Variable) && !spec.HasTable() {
			return fmt.Errorf("%s has no effect %s; leave it out", idle.Variable, idle.Reason)
		}
	}
	v.M, v.Levels = spec.Size(), []float64{}
	if !spec.HasTable() && len(v.Points) == 0 && v.Modulation == "pam" {
		if v.Levels = spec.Levels; !listed {
			v.Levels = theory.EvenLevels(v.M, v.FirstLevel)
		}
		v.FirstLevel = v.Levels[0]
		if spec.Scheme() == "" { // the formulas take any number of levels, as no flowgraph does
			if v.sent = (theory.Link{NT: v.Nt, NR: v.Nr, Levels: v.Levels, Active: v.Active}); v.Active == 1 {
				v.sent.NT = 1 << int(math.Log2(float64(v.Nt))) // the others stay idle
			}
			return nil
		}
	}
	a, err := spec.Build()
	if err != nil {
		return err
	}
	if v.sent, _ = theory.LinkOf(a, v.Nr); a.NT != v.Nt && set("nt") {
		return fmt.Errorf("nt is %d, but the codebook has %d antennas; leave nt out", v.Nt, a.NT)
	}
	v.Nt = a.NT
	return nil
}

func (v *theoryVars) chooseCode(set func(name string) bool, limits bool) error {
	switch {
	case !limits:
		v.CodeRate = 0
	case !set("code"):
	case set("code_rate"):
		return errors.New("code has a rate of its own; set only one of code and code_rate")
	case v.Code == noCode:
		return errors.New("the limits are those of a code; leave code=none out, or compute the uncoded error rates in a call of their own")
	case !slices.Contains(fec.Names(), v.Code):
		return fmt.Errorf("there is no code %q; set code_rate for one of your own, or %s", v.Code, spell.Hint(v.Code, fec.Names(), "codes"))
	case fec.ByName(v.Code).ID&fec.OwnFlag != 0:
		frame, err := fec.ByName(v.Code).Frame(0)
		if err == nil {
			v.CodeRate = float64(frame.K) / float64(frame.N)
		}
		return err
	default:
		var information, coded float64
		_, err := fmt.Sscanf(v.Code[strings.LastIndex(v.Code, "-")+1:], "%g/%g", &information, &coded)
		v.CodeRate = information / coded
		return err
	}
	return nil
}
