package usrp

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestBoards(t *testing.T) {
	for args, want := range map[string]int{
		"sim": 2, "type=b200": 1, "addr=a,second_addr=b": 1, "addr0=a, addr1=b": 2,
		"type=usrp2,serial0=a,name0=b,serial1=c": 2, "name0=a,name1=b,name2=c,name3=d": 4,
	} {
		assert.Equal(t, want, Boards(args), args)
	}
}
