export const onLinux = process.platform === 'linux' ? it : it.skip;
