import { HttpClient } from '@angular/common/http';
import { Component, inject, signal } from '@angular/core';
import { Api } from './api';

@Component({
  selector: 'app-sign-in',
  template: `
    <input #password type="password" placeholder="Password" />
    <button (click)="signIn(password.value)">Sign in</button>
    <output>{{ message() }}</output>
  `,
})
export class SignIn {
  private readonly http = inject(HttpClient);
  private readonly api = inject(Api);
  readonly message = signal('');

  signIn(password: string): void {
    this.http.post<string>('/api/sign-in', password).subscribe({
      next: (token) => {
        this.api.token.set(token);
        this.message.set('Signed in');
      },
      error: () => this.message.set('Wrong password'),
    });
  }
}
