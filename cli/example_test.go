package cli_test

import (
	"context"
	"fmt"
	"os"

	"github.com/smflow/smflow/cli"
)

func ExampleRun() {
	args := []string{"check", "symbols", "--set", "detector=c-ml"}
	fmt.Println("exit code", cli.Run(context.Background(), args, os.Stdin, os.Stdout, os.Stderr))
	// Output:
	// symbols: ok (blocks: 5, connections: 5)
	// exit code 0
}
