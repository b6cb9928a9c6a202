package main

func init() { parts = append(parts, part{"precoders", (*bench).precoders}) }

// precoders shows what it costs to choose a precoder for every symbol.
func (b *bench) precoders() error {
	symbols := b.scaled(5e7)
	return b.race("`sweep symbols`, 2×2, 4-PAM, `power-4`", "Msym/s", b.sweep(symbols, "precoders=power-4")(b.binary), sameItems,
		entry{"the same without feedback", []program{b.sweep(symbols, "")(b.binary)}})
}
