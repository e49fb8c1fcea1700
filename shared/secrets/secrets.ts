/**
 * Reads the secrets that a job names, such as a pseudonym's key or a database's address. A job never holds a
 * secret's value. Deployed, the value comes from AWS Secrets Manager. In a folder, it comes from a variable.
 */

export interface Secrets {
  /** The secret's value, or undefined if there is no such secret or it is empty. */
  read(name: string): Promise<string | undefined>;
  /** A sentence that tells the user how to provide a secret that is missing. */
  howToSet(name: string): string;
}

/** Throws unless Secrets Manager allows this name, which keeps wildcards out of a role's policy. */
export function requireSecretName(owner: string, name: unknown): string {
  if (typeof name === 'string' && /^[\w/+=.@-]{1,512}$/.test(name)) return name;
  // The message does not show what was given, because that may be the secret's value.
  throw new TypeError(
    `${owner} needs the name of a secret, such as 'customer_key', made of letters, digits and /_+=.@-. Never give it the secret's value.`,
  );
}

/** The variable that holds a secret in a local run: `BUCKETLINE_SECRET_SHOP_DB` for `shop_db`. */
export function secretVariable(name: string): string {
  return `BUCKETLINE_SECRET_${name.toUpperCase().replaceAll(/[^A-Z\d]/g, '_')}`;
}

export const environmentSecrets: Secrets = {
  read: (name) => {
    const value = process.env[secretVariable(name)];
    return Promise.resolve(value === '' ? undefined : value);
  },
  howToSet: (name) => `Set the variable ${secretVariable(name)}.`,
};
