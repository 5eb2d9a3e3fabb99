package main

import (
	"context"
	"errors"
	"os"

	"github.com/valence-go/valence"
)

// backUp makes a file that only its owner can read, since it holds the key.
func backUp(ctx context.Context, node *valence.Node, args *arguments) error {
	path := args.next()
	if path == "" {
		return errMissing
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err = errors.Join(node.Backup(ctx, file), file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	say("backed up to %s", path)
	return nil
}

func restoreFrom(ctx context.Context, config valence.Config, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return acknowledge(valence.Restore(ctx, config, file), "restored %s", config.Dir)
}
