package gmsfem

import (
	"fmt"
	"os"
	"strconv"
	"syscall"
)

func envF(name string, v float64) float64 {
	if x, err := strconv.ParseFloat(os.Getenv(name), 64); err == nil {
		return x
	}
	return v
}

func dbg(format string, args ...any) {
	if path := os.Getenv("GMSDEBUG"); path != "" {
		var u syscall.Rusage
		syscall.Getrusage(0, &u)
		f, _ := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o666)
		fmt.Fprintf(f, "[%.2f] "+format+"\n", append([]any{float64(u.Utime.Nano()+u.Stime.Nano()) / 1e9}, args...)...)
		f.Close()
	}
}
