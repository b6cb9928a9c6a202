// Command smflow runs and measures spatial modulation links that are described
// in TOML flowgraphs.
package main

import "github.com/smflow/smflow/cli"

func main() { cli.Main() }
