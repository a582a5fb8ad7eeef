package main

type certsCommand struct{}
