package acissue

// SetBatchSize lets a test make a pass of several transactions from a few users.
func (i *Issuer) SetBatchSize(n int) { i.batchSize = n }
