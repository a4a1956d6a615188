package datafile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Limits that both readers apply.
const (
	// MaxFileBytes bounds a file, and the unpacked size of each part of a workbook.
	MaxFileBytes = 256 << 20
	// MaxCells bounds the cells of a table, and of a raster with all its layers.
	MaxCells = 20_000_000
)

// Load returns the bytes of a regular file of at most MaxFileBytes.
func Load(path string) ([]byte, error) {
	// Stat comes first because opening a FIFO blocks.
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, unreadable(err)
	case info.IsDir():
		return nil, Fault(0, "this is a directory", "name a file")
	case !info.Mode().IsRegular():
		return nil, Fault(0, "this is a device, pipe or socket", "save the data to a regular file")
	case info.Size() > MaxFileBytes:
		return nil, tooLarge()
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, unreadable(err)
	}
	defer func() { _ = f.Close() }()
	data := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(f, MaxFileBytes+1)); err != nil {
		return nil, unreadable(err)
	}
	if data.Len() > MaxFileBytes {
		return nil, tooLarge()
	}
	return data.Bytes(), nil
}

func tooLarge() error {
	return Fault(0, fmt.Sprintf("the file exceeds the limit of %d MiB", MaxFileBytes>>20), "keep only the part that the model needs")
}

func unreadable(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return Fault(0, "cannot read the file: "+err.Error(), "check the path and the file's permissions")
}
